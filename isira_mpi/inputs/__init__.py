"""Files and Python objects, with one set of rules for what the columns, the labels and the matrices mean."""
