"""Table 1 of the paper, at the import price stickiness `gamma_m = 0.5`."""

PARAMETERS = dict(
    lambda_y=0.5,  # weight on output in the loss
    nu_i=0.1,  # weight on changes in the interest rate
    delta=0.99,  # the central bank's discount factor
    beta=0.99,
    gamma_m=0.5,  # cost of changing import prices; the paper also takes 0.01, 2 and 100
    gamma_d=10.0,  # cost of changing domestic prices
    kappa_m=0.3,  # imports' share of consumption
    kappa_w=0.1,  # imports' share of inputs
    kappa_d=0.3,  # exports' share of demand
    xi_y=0.8,  # elasticity of marginal cost to output
    eta=6.0,  # elasticity of substitution between domestic and foreign goods
    sigma=0.5,  # intertemporal elasticity of substitution
    a_y_star=0.9,  # income elasticity of foreign demand
    b_pi_star=1.5,  # the foreign Taylor rule
    b_y_star=0.5,
    rho_i_star=0.8,
    rho_y_star=0.8,
    rho_pi_star=0.8,
    tau_pi=0.8,
    tau_y=0.8,
    tau_phi=0.8,
)
