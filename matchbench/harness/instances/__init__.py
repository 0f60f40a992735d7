"""Where instances come from: generators, files and NetworkX graphs."""
