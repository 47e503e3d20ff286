"""Reference cells: shapes, nodes, bases, and the mass, derivative and lift matrices."""
