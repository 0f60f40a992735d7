"""Online bipartite matching: vertices of known types arrive one by one, and are matched at once or never."""
