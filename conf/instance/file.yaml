_target_: matchbench.harness.instances.readers.files.read_file
_about_:
  summary: A pool, table or graph file, or a glob of them
path: null
vertices: null
encoding: null
decimal: null
sheet: null
weighted: false
format: null
part: null
header: null
delimiter: null
comments: null
ids: null
source_column: null
target_column: null
p_column: null
weight_column: null
transpose: null
zeros: null
