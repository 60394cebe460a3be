"""The only code that touches hardware. `interface.py` says what each board layer provides."""
