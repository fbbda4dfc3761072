-- The limit that would refuse a job of this size, if any. Asked before the work of checking the request.
return limit_on_new_job(args.request_bytes)
