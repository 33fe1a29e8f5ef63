// Compared: SmoothedVariables SmoothedShocks SmoothedMeasurementErrors FilteredVariablesKStepAhead shock_decomposition
@#include "economy.inc"
varobs y p r;
shocks; var r; stderr 0.1; end;
calib_smoother(datafile=made_up, filtered_vars, filter_step_ahead=[1 3]);
shock_decomposition(parameter_set=calibration, nograph);
