// Compared: irfs.y_u irfs.p_u planner_objective_value
@#include "planner.inc"
discretionary_policy(planner_discount=0.99, instruments=(r), irf=6, discretionary_tol=1e-12) y p;
