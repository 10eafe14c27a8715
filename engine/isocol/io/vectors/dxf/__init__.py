"""DXF drawings. The modules here import ezdxf, so they are imported only for a drawing."""

from ....errors import require

require("ezdxf", "vector", "DXF")
