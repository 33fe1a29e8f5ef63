"""The tables of Adolfson (2001)."""

# Table 1, at the import price stickiness `gamma_m = 0.5`.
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

# The rows of every table below, and the partial pass-through that Table 2 gives for each.
STICKINESS = [0.01, 0.5, 2, 100]
PARTIAL_PASS_THROUGH = [0.99, 0.66, 0.33, 0.01]
VARIABLES = "pi pi_d pi_m y de relative_price i"
STATES = ["i(-1)", "y_star", "i_star", "pi_star", "cost_push", "risk_premium", "demand"]
STATES += ["relative_price(-1)", "wedge(-1)"]
# By import share: Table 3 is 0.3, and Table C1 the others.
VARIANCES = {
    0.3: [
        [54.649, 54.717, 56.685, 2.088, 58.556, 9.662, 41.585],
        [54.415, 54.926, 54.637, 1.745, 60.505, 8.824, 40.984],
        [53.17, 54.621, 50.824, 1.393, 63.229, 9.803, 40.255],
        [24.996, 34.731, 11.342, 0.246, 66.778, 379.86, 34.611],
    ],
    0.15: [
        [54.998, 55.045, 62.806, 1.841, 64.128, 30.235, 40.638],
        [54.889, 55.188, 58.144, 1.644, 67.698, 26.802, 39.86],
        [54.310, 55.107, 52.7, 1.434, 72.704, 24.458, 39.212],
        [37.194, 43.145, 15.833, 0.552, 91.102, 477.697, 40.176],
    ],
    0.6: [
        [53.919, 54.047, 54.257, 2.477, 56.614, 3.06, 41.847],
        [53.220, 54.245, 52.833, 1.875, 57.67, 3.05, 41.496],
        [50.275, 53.199, 48.677, 1.295, 58.237, 5.535, 40.463],
        [10.148, 23.597, 5.611, 0.052, 39.411, 282.388, 23.325],
    ],
}
# Likewise Tables 4 and C2, with a column for each of `STATES`.
REACTIONS = {
    0.3: [
        [0.015, 0.034, 0.913, -0.660, 3.523, 0.913, 0.192, -0.024, 0],
        [0.025, 0.025, 0.842, -0.655, 3.503, 0.842, 0.360, 0.067, 0],
        [0.033, 0.022, 0.797, -0.647, 3.529, 0.797, 0.460, 0.120, 0],
        [0.038, 0.029, 0.796, -0.623, 3.688, 0.796, 0.446, 0.109, 0],
    ],
    0.15: [
        [0.038, 0.037, 0.793, -0.555, 3.460, 0.793, 0.373, -0.016, 0],
        [0.058, 0.013, 0.67, -0.547, 3.409, 0.67, 0.606, 0.063, 0],
        [0.072, 0.000, 0.594, -0.534, 3.413, 0.594, 0.741, 0.108, 0],
        [0.080, 0.021, 0.603, -0.475, 3.812, 0.603, 0.696, 0.078, 0],
    ],
    0.6: [
        [0.006, 0.024, 0.978, -0.734, 3.525, 0.978, 0.071, -0.037, 0],
        [0.01, 0.028, 0.954, -0.732, 3.521, 0.954, 0.166, 0.042, 0],
        [0.012, 0.031, 0.940, -0.729, 3.525, 0.940, 0.22, 0.086, 0],
        [0.014, 0.031, 0.932, -0.734, 2.954, 0.932, 0.248, 0.127, 0],
    ],
}
# Table 2, with a column for each of these shocks.
PASS_THROUGH_SHOCKS = ["risk_premium", "pi_star", "y_star", "cost_push", "demand"]
PASS_THROUGH = [
    [0.987, -0.624, 0.991, 0.998, 0.989],
    [0.675, -0.556, 0.742, 0.929, 0.682],
    [0.402, -0.461, 0.498, 0.811, 0.411],
    [0.034, -0.098, 0.065, 0.237, 0.035],
]
