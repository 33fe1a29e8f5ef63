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

# The mode under commitment from 1993Q1.
COMMITMENT = read_table("""
name                mode      sd
xi_w               0.719   0.042
xi_d               0.737   0.043
xi_mc              0.859   0.016
xi_mi              0.929   0.011
xi_x               0.889   0.025
kappa_w            0.422   0.115
kappa_d            0.173   0.050
lambda_d           1.176   0.050
lambda_mc          1.021   0.029
lambda_mi          1.154   0.049
S2                 7.684   1.261
b                  0.728   0.035
eta_i              1.238   0.030
eta_f              1.794   0.318
phi_a              0.144   0.068
phi_s              0.488   0.029
rho_gz             0.765   0.072
rho_tfp            0.968   0.005
rho_ups            0.719   0.067
rho_rp             0.885   0.041
rho_zc             0.881   0.038
rho_zh             0.282   0.064
rho_zs             0.736   0.058
sd_gz              0.201   0.039
sd_tfp             0.516   0.054
sd_ups             0.470   0.065
sd_zs              0.203   0.031
sd_zc              0.192   0.031
sd_zh              0.511   0.053
sd_rp              0.519   0.067
sd_ld              0.667   0.068
sd_lmc             0.841   0.084
sd_lmi             1.661   0.169
sd_lx              0.695   0.122
rho_R_before       0.900   0.023
r_pi_before        1.687   0.100
r_dpi_before       0.208   0.053
r_x_before        -0.053   0.036
r_y_before         0.082   0.043
r_dy_before        0.133   0.042
sd_R_before        0.647   0.198
sd_pibar_before    0.360   0.059
lambda_y           1.091   0.526
lambda_di          0.476   0.191
""")
# The loss's weights, with all else at the mode under the rule.
LOSS_WEIGHTS = read_table("""
name                mode      sd
lambda_y           1.102   0.224
lambda_di          0.369   0.061
""")
LOG_MARGINAL_LIKELIHOOD = {"rule": -2631.56, "commitment": -2654.45}

# The optimised simple rule and its loss, by output gap and the weight on it.
TABLE_4_1 = {
    "trend": read_table("""
name      c_R    c_pi     c_y    loss
0.0001   1.03    0.51   0.003    1.97
0.01     1.03    0.51   0.004    2.16
0.11     1.02    0.47    0.01    4.07
0.21     1.01    0.44    0.02    5.88
0.31     1.01    0.42    0.02    7.59
0.41     1.01    0.39    0.02    9.21
0.51     1.02    0.36    0.03   10.73
1        1.05    0.25    0.05   16.84
1.5      1.07    0.19    0.07   21.19
2        1.09    0.17    0.09   24.31
3        1.10    0.16    0.14   28.51
4        1.12    0.16    0.20   31.24
5        1.13    0.17    0.27   33.20
6        1.13    0.17    0.34   34.72
7        1.13    0.17    0.40   35.95
8        1.13    0.17    0.47   36.98
9        1.12    0.17    0.53   37.87
10       1.12    0.17    0.59   38.66
"""),
    "unconditional": read_table("""
name      c_R    c_pi     c_y    loss
0.0001   1.01    0.51  -0.004    1.98
0.01     1.01    0.50  -0.003    2.09
0.11     1.01    0.47   0.004    3.17
0.21     1.01    0.44    0.01    4.19
0.31     1.02    0.41    0.02    5.15
0.41     1.02    0.39    0.02    6.05
0.51     1.02    0.37    0.03    6.90
1        1.03    0.32    0.06   10.38
1.5      1.00    0.32    0.13   12.90
2        0.96    0.32    0.21   14.60
3        0.90    0.25    0.33   16.91
4        0.90    0.24    0.40   18.74
5        0.91    0.25    0.45   20.46
6        0.92    0.26    0.49   22.10
7        0.93    0.27    0.54   23.68
8        0.93    0.29    0.58   25.20
9        0.93    0.30    0.62   26.69
10       0.93    0.31    0.65   28.14
"""),
}
