# An agent's totals since it started.

# Plans that it made as a leader, alone or not.
int64 replans
int64 merges
int64 splits
int64 leader_changes
# Messages that it passed on for robots out of each other's range.
int64 relayed
int64 packets_made
# Bounded packets honoured in plans that changed a path.
int64 packets_used
# Malformed or oversized messages.
int64 dropped
# Its plans again, by the stage that made them. The last counts those of a rendezvous.
int64 keep_plans
int64 cbs_plans
int64 repair_plans
int64 complete_plans
int64 muster_plans
