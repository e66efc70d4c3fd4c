"""Starting ranks, and the life of a process that is one."""
