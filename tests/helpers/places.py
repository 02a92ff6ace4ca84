"""Where the tests find the rest of the checkout."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
HELD = Path(__file__).with_name("held_command.py")
