"""The Lua that makes each method of the Redis store atomic and one round trip. Times are in milliseconds.

A Redis at its memory limit refuses a script only at its first write, and never refuses a deletion. So each
script deletes something first, and a full Redis refuses only the store's `require_room`.
"""

import hashlib


class Script:
    def __init__(self, source: str) -> None:
        self.source = source
        self.digest = hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest().encode()


# Writes each of KEYS. ARGV holds a value and a lifetime for each.
_WRITE = """
for i = 1, #KEYS do
    redis.call('DEL', KEYS[i])
    if ARGV[2 * i] ~= '0' then redis.call('SET', KEYS[i], ARGV[2 * i - 1], 'PX', ARGV[2 * i]) end
end
return 1
"""

_READ_COUNTER = """
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local fields = redis.call('HMGET', KEYS[1], 'used', 'pending', 'pendingUntil', 'window')
local used, pending, window = tonumber(fields[1]) or 0, tonumber(fields[2]) or 0, fields[4] or ''
if now >= (tonumber(fields[3]) or 0) then pending = 0 end
local function tally(taken)
    return {taken, used, pending, math.max(redis.call('PTTL', KEYS[1]), 0), window}
end
"""

PUT = Script(_WRITE)

ADD = Script("if redis.call('EXISTS', KEYS[1]) == 1 then return 0 end" + _WRITE)

TAKE = Script("""
local value = redis.call('GET', KEYS[1])
if value then redis.call('DEL', KEYS[1]) end
return value
""")

# KEYS: value, holder. ARGV: owner, lifetime.
CLAIM = Script("""
local value = redis.call('GET', KEYS[1])
if not value or redis.call('EXISTS', KEYS[2]) == 1 then return {value, 0} end
redis.call('DEL', KEYS[2])
if ARGV[2] ~= '0' then redis.call('SET', KEYS[2], ARGV[1], 'PX', ARGV[2]) end
return {value, 1}
""")

# The first entry is the hold itself, whose value is its owner.
COMMIT = Script("if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end" + _WRITE)

# ARGV: limit, the window's length, how long units stay pending.
RESERVE = Script(
    _READ_COUNTER
    + """
if used >= tonumber(ARGV[1]) then return tally(0) end
local is_new = window == ''
if is_new then window = time[1] .. '.' .. time[2] end
redis.call('HDEL', KEYS[1], 'pending')
used, pending = used + 1, pending + 1
redis.call('HSET', KEYS[1], 'used', used, 'pending', pending, 'pendingUntil', now + ARGV[3], 'window', window)
if is_new then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end
return tally(1)
"""
)

# ARGV: window, units to end, units to give back.
SETTLE = Script(
    _READ_COUNTER
    + """
if window == '' or window ~= ARGV[1] then return end
used = used - ARGV[3]
if used <= 0 then return redis.call('DEL', KEYS[1]) end
redis.call('HDEL', KEYS[1], 'pending')
redis.call('HSET', KEYS[1], 'used', used, 'pending', math.max(pending - ARGV[2], 0))
"""
)

TALLY = Script(_READ_COUNTER + "return tally(0)")
