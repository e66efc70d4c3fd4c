"""Tables. A container yields cells, each layout says how well it fits, the judge picks one, and a reader follows it."""
