"""Expected time and area in red, and the reserves that minimise the summed areas (Biard et al. 2009).

Y(t) is claims less premium. The time that Y spends at each level is its occupation measure. The measure's tail at a
capital is the time in red (`order` 0), and its stop-loss the area (`order` 1).
"""
