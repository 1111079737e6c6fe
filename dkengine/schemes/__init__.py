"""The discretisations in space. A new one is a file here and an entry in `SCHEMES`."""

from dkengine.schemes.elements import ELEMENTS
from dkengine.schemes.fd2 import FD2
from dkengine.schemes.fd4 import FD4
from dkengine.schemes.fd6 import FD6
from dkengine.schemes.fv import FV
from dkengine.schemes.scheme import NodeSet, Scheme
from dkengine.schemes.sg import SG

SCHEMES: dict[str, Scheme] = {scheme.name: scheme for scheme in (FD2, FD4, FD6, FV, SG, *ELEMENTS)}

__all__ = ["SCHEMES", "NodeSet", "Scheme"]
