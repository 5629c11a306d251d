"""Failure detection, life statistics, degradation models and file readers, usable without a rig.

The public names are those in the `__all__` of this package and of its subpackages. Importing this
package alone loads no numerical library.
"""

from analysis._errors import DataError

__all__ = ["DataError"]
