"""The estimates of Adolfson, Laséen, Lindé and Svensson (2009)."""

from .._shared.tables import read_table

# The mode under the instrument rule, its standard deviation from the Hessian, and both until 1992Q4.
TABLE_B2 = read_table("""
name          mode       sd   before sd_before
xi_w         0.719    0.045        -         -
xi_d         0.712    0.039        -         -
xi_mc        0.868    0.018        -         -
xi_mi        0.933    0.010        -         -
xi_x         0.898    0.019        -         -
kappa_w      0.445    0.124        -         -
kappa_d      0.180    0.051        -         -
lambda_d     1.192    0.049        -         -
lambda_mc    1.020    0.028        -         -
lambda_mi    1.137    0.051        -         -
S2           7.951    1.295        -         -
b            0.626    0.044        -         -
eta_i        1.239    0.031        -         -
eta_f        1.577    0.204        -         -
phi_a        0.038    0.026        -         -
phi_s        0.493    0.067        -         -
rho_gz       0.790    0.065        -         -
rho_tfp      0.966    0.006        -         -
rho_ups      0.750    0.077        -         -
rho_rp       0.852    0.059        -         -
rho_zc       0.919    0.034        -         -
rho_zh       0.382    0.082        -         -
rho_zs       0.722    0.052        -         -
sd_gz        0.127    0.025        -         -
sd_tfp       0.457    0.051        -         -
sd_ups       0.441    0.069        -         -
sd_zs        0.199    0.030        -         -
sd_zc        0.177    0.035        -         -
sd_zh        0.470    0.051        -         -
sd_rp        0.454    0.157        -         -
sd_ld        0.656    0.064        -         -
sd_lmc       0.838    0.081        -         -
sd_lmi       1.604    0.159        -         -
sd_lx        0.753    0.115        -         -
rho_R        0.882    0.019    0.912     0.019
r_pi         1.697    0.097    1.676     0.100
r_dpi        0.132    0.024    0.210     0.052
r_x         -0.058    0.029   -0.042     0.032
r_y          0.081    0.040    0.100     0.042
r_dy         0.100    0.012    0.125     0.043
sd_R         0.135    0.029    0.465     0.108
sd_pibar     0.081    0.037    0.372     0.061
""")
