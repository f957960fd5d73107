import os

from hypothesis import HealthCheck, settings

# Property tests are seeded: the same examples on every machine. HYPOTHESIS_PROFILE=explore hunts for new ones.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("explore", database=None, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))
