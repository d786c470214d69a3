"""Reading: from files as people save them to columns of text, each cell traceable to its place.

`ingest.ingest` finds the files of each table, and `table.read_table` takes them through these steps:

1. File. `files` unpacks archives, and tells each file's format by its content.
2. Grid. `text` (separated text), `workbooks` (spreadsheets and Parquet, with `open_document` for ODS) or `features`
   (GeoJSON) gives each sheet as a `grid.Grid`, a rectangle of trimmed text of which nothing else is known yet.
3. Header. `header` looks for the rows that name the table's columns. A table of pairs that has no such rows may be a
   matrix, whose corner `matrix` looks for.
4. Part. Each sheet becomes a `body.Part`, which has the table's own columns, in one of three ways.
   - Long form, with one row an item: `columns` settles which column is which, and `long_form` picks the rows.
     For nodes, `coordinates` joins or splits the columns of lat and lon, and `repeated_places` takes each node once.
   - Matrix: `matrix_forms` labels it or cuts it down, `matrix` makes a row of each cell, and `direction` checks which
     side has the origins.
   - A census with a column for each place: `places_across`.
   `body` drops notes and totals. `units` refuses a header or title that names another unit, and `remarks` a note or a
   column that does. `vocabulary` has the words for that in many languages.
5. Raw table. `ingest.store_raw` joins the parts in the schema `raw` of the `workspace.Workspace`. Every cell is still
   text, and `transforms.validation` goes on from there.

Two formats go straight from file to part: a routing service's JSON (`routers`), and Iran's census (`sci_census`).
A shipment log may not fit in memory, so `ingest` only notes it. Validation streams it through `log_files` and
`log_text`, in batches (`log_batches`), once the nodes are known. An extract of OpenStreetMap waits for them too.

`numbers`, `dates`, `clocks` and `points` say what the text of one cell can mean. `areas` reads the outlines of GeoJSON.

Throughout, a `Table` says which columns are wanted, a `Source` is what study.yaml says about the table, and `Findings`
collects what the user is told. What the reader picks or skips is reported as a notice. Where a file can be read in
several ways, it is refused, with the setting that would settle it.
"""
