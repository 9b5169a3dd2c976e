"""The values that coefficients give without the matrix. The results of runs extend them."""

from dataclasses import dataclass
from typing import ClassVar

from ..outputs.functions import draw_functions, function_sheet
from ..outputs.plots import draw_values
from ..outputs.presentation import Presentable, Views
from ..outputs.sheets import values_sheet
from ..quantities import evaluation, function_forms


@dataclass(frozen=True, eq=False, kw_only=True)
class Evaluation(evaluation.Evaluation, Presentable):
    __doc__ = evaluation.Evaluation.__doc__
    _views: ClassVar[Views] = values_sheet, draw_values
    vector_names: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class FunctionEvaluation(function_forms.FunctionEvaluation, Presentable):
    __doc__ = function_forms.FunctionEvaluation.__doc__
    _views = function_sheet, draw_functions
    vector_names: tuple[str, ...] = ()
