if redis.call('EXISTS', args.record) == 0 then return 0 end
attach_parts(args.record, 2)
settle_data(args.record)
return 1
