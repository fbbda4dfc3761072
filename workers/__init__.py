"""Jobs and datasets in Redis, and the Celery workers that run the jobs."""
