"""Live capture: OpenLineage events come in one by one, and go into a summary. Start here.

`receiver` answers HTTP, and puts what `validation` accepts into the `inbox`. From there `feeder`
hands events to a `helper` process, where `recorder` adds them to the summary. `server` starts and
stops it all. The transport, `sgprov.openlineage`, needs only `validation` and `recorder`.
"""
