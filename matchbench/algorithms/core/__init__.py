"""What all models share: instances, random streams, and the protocol by which the harness sees a model."""
