"""The kinds of input. Each gives a problem, and turns a solution into a result and its views."""
