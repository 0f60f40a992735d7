"""Everything around the mathematics: configuration, inputs, engines, storage and reports."""
