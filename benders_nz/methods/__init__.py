"""The ways to solve a two-stage problem. None of them knows anything of electricity."""
