"""Django's settings, a module for each topic. docs/settings.md lists the environment variables."""

from .accounts import *
from .api import *
from .console import *
from .core import *
from .data import *
from .logs import *
from .mail import *
from .pages import *
from .security import *
from .tasks import *
