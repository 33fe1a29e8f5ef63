// Compared: irfs.y_u irfs.p_u planner_objective_value
@#include "planner.inc"
ramsey_model(planner_discount=0.99, instruments=(r));
stoch_simul(order=1, irf=6) y p;
evaluate_planner_objective;
