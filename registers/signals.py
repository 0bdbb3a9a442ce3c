"""How the rest of the product hears that a register has changed."""

from django.dispatch import Signal

#: Sent with `submission` once it is committed. It is only a prompt: the `Change` notes are the
#: record, so a receiver that fails loses nothing.
changed = Signal()
