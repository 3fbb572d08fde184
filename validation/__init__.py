"""The long checks behind `make validate`. They are not part of the installed package."""
