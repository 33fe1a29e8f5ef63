y_@{c} = 1 + 0.2*y_@{c}(+1) + e_@{c}
@#for lag in 1:lags
  + rho_@{c}/@{lag}*y_@{c}(-@{lag})
@#endfor
@#for other in countries - [c]
  + 0.05*y_@{other}
@#endfor
;
