"""From the arrays that users hold to the flat ones that kernels take."""
