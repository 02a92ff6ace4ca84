"""Reading tables and text as people save them, and writing files that appear whole or not at all."""
