"""Figures of products. The modules `tower`, `sonic`, `mast` and `lidar` each hold one kind's."""
