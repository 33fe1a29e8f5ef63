// Compared: likelihood_at_initial_parameters SmoothedVariables SmoothedShocks
var y p; varexo e u; parameters g; g = 0.05;
model(linear); y = g + y(-1) + e; p = 0.4*p(-1) + u; end;
steady_state_model; y = 0; p = 0; end;
shocks; var e; stderr 0.5; var u; stderr 0.3; end;
varobs y p;
observation_trends; y (g); end;
estimated_params; g, 0.1; end;
estimation(datafile=made_up, mode_compute=0, order=1, diffuse_filter, smoother);
