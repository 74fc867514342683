from .errors import Error, InputError
from .series import Series

__all__ = ["Error", "InputError", "Series"]
