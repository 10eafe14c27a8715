"""From a study area and the user's options to a finished system of zones."""

from ...distortions.study_area import StudyArea
from ...regions.routes import is_route
from ...zones.system import ZoneSystem
from .areas import design_areas
from .request import ProgressLines, ZoneOptions
from .sections import design_sections


def design_system(study: StudyArea, options: ZoneOptions, shows_progress: bool) -> ZoneSystem:
    design = design_sections if is_route(study.region) else design_areas
    return design(study, options, ProgressLines(shows_progress))
