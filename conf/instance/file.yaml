_target_: matchbench.harness.instances.readers.files.read_file
_about_:
  summary: A pool, table or graph file, or a glob of them
  rule: >-
    Reads an edge list, table, matrix, graph file or kidney pool. The format is told from the content. docs/inputs.md
    has the details.
  parameters:
    path: The file, or a glob of files.
    vertices: A table of the vertices' own values.
    encoding: The text's encoding, if it is not told rightly.
    decimal: point or comma.
    sheet: A workbook's sheet, by name or number.
    weighted: Use the file's weights.
    format: The format, if it is not told rightly.
    part: Which graph or member to read, of a file that holds several.
    header: Whether the first line names the columns.
    delimiter: What separates the columns.
    comments: Whether lines that start like comments are comments.
    ids: text, or numbers, under which 2 and 2.0 are one vertex.
    source_column: The column of the edges' first ends, by name or number.
    target_column: That of their second ends.
    p_column: That of their probabilities.
    weight_column: That of their weights.
    donor_column: That of the donors, in a kidney pool with a row for each. A row without a pair is an altruist.
    transpose: A matrix's rows are the patients, and its columns the donors.
    zeros: Whether a 0 in a matrix is a score, rather than no arc.
    vertex_column: The column of the vertices' labels, in their table, by name or number.
    arrival_column: That of their arrivals.
    departure_column: That of their departures.
    vertices_sheet: The sheet that has the table of vertices, by name or number.
    date_format: How a market's dates are written, as a pattern such as %d/%m/%Y, or excel, or number.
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
donor_column: null
transpose: null
zeros: null
vertex_column: null
arrival_column: null
departure_column: null
vertices_sheet: null
date_format: null
