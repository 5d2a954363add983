# The grid that a map lies on. Maps list their cells row by row, with rows along y.
uint32 rows
uint32 columns
float64 resolution  # metres a cell
float64 origin_x    # the outer corner of cell (0, 0)
float64 origin_y
