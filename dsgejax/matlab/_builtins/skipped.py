"""Functions that are not run, because no number depends on them."""

PRINTING = {"disp", "display", "fprintf", "printf", "puts", "fputs", "fdisp", "warning", "skipline"}
"""These are run if the caller takes what is printed."""

_PLOTTING = """
    annotation area axes axis bar bar3 barh box boxplot caxis cla clabel clf colorbar colormap compass contour contour3
    contourf copyobj datetick drawnow errorbar ezplot fanchart figure fill findall findobj fplot gca gcf gco get grid
    groot gtext hist histfit histogram hline hold image imagesc ishandle ishold legend light line linkaxes loglog mesh
    meshc movegui nexttile openfig orient patch pbaspect pcolor pie plot plot3 plotyy polar quiver rectangle refline
    rotate3d scatter scatter3 semilogx semilogy set sgtitle shading shg spy stairs stem subplot subtitle suptitle surf
    surfc text tiledlayout title uicontrol uistack view vline waitbar xlabel xlim xline xtickangle xtickformat
    xticklabels xticks ylabel ylim yline ytickformat yticklabels yticks yyaxis zlabel zlim zoom zticks dyn_figure rplot
    colororder gray imshow jet lighting parula surfl waterfall
"""
_WRITING = """
    copyfile csvwrite delete diary dlmwrite dyn_saveas export_fig exportgraphics fclose fflush fopen fwrite hgsave
    imwrite matlab2tikz mkdir movefile print rmdir saveas savefig writecell writematrix writetable xlswrite
"""
_REPORTING = "dyntable dyn_latex_table who whos type datestr clock date now cputime toc etime"
_KINDS = {
    **dict.fromkeys(_PLOTTING.split(), "plots"),
    **dict.fromkeys(_WRITING.split(), "handles files"),
    **dict.fromkeys(_REPORTING.split(), "only reports"),
}


def skipped_kind(name: str) -> str:
    """What a function that is skipped does, or nothing if it is not one of those."""
    return _KINDS.get(name, "")
