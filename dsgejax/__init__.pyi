from . import errors as errors
from .errors import DsgeError as DsgeError
from .errors import DsgeWarning as DsgeWarning
from .io._data import read_data as read_data
from .io._data import transforms as transforms
