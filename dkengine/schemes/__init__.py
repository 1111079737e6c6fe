"""The discretisations in space. A new one is a file here and an entry in `SCHEMES`."""

from dkengine.schemes.fd2 import FD2
from dkengine.schemes.fd4 import FD4
from dkengine.schemes.fd6 import FD6
from dkengine.schemes.fe1 import FE1
from dkengine.schemes.fe2 import FE2
from dkengine.schemes.fv import FV
from dkengine.schemes.scheme import Scheme
from dkengine.schemes.sg import SG

SCHEMES: dict[str, Scheme] = {scheme.name: scheme for scheme in (FD2, FD4, FD6, FV, SG, FE1, FE2)}

__all__ = ["SCHEMES", "Scheme"]
