"""A learning switch's controller, on finsy. It knows nothing of p4weave but a token."""

import argparse
import asyncio
import logging
from pathlib import Path

import finsy as fy
import grpc  # type: ignore[import-untyped]


class Bearer(grpc.AuthMetadataPlugin):  # type: ignore[misc]
    def __init__(self, token: str) -> None:
        self.header = ("authorization", f"Bearer {token}")

    def __call__(
        self,
        context: grpc.AuthMetadataContext,
        callback: grpc.AuthMetadataPluginCallback,
    ) -> None:
        callback((self.header,), None)


async def ensure(
    switch: fy.Switch, entities: list[fy.P4TableEntry | fy.P4DigestEntry]
) -> None:
    """Inserts what an earlier run, or an earlier digest, may have inserted already."""
    try:
        await switch.insert(entities)
    except fy.P4ClientError as error:
        codes = {outcome.canonical_code for outcome in error.details.values()}
        if codes != {fy.GRPCStatusCode.ALREADY_EXISTS}:
            raise


async def learn(switch: fy.Switch) -> None:
    async for digests in switch.read_digests("station_t"):
        for station in digests:
            address, port = station["address"], station["port"]
            source = fy.P4TableEntry(
                "sources", match=fy.Match(source=address), action=fy.Action("NoAction")
            )
            destination = fy.P4TableEntry(
                "destinations",
                match=fy.Match(destination=address),
                action=fy.Action("forward", port=port),
            )
            await ensure(switch, [source, destination])
            print(f"learnt {address:012x} on port {port}", flush=True)
        await switch.write([digests.ack()])


async def flood(switch: fy.Switch, ports: list[int]) -> None:
    async for packet in switch.read_packets():
        others = [port for port in ports if port != packet["ingress_port"]]
        await switch.write(
            [fy.P4PacketOut(packet.payload, egress_port=port) for port in others]
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("address", help="the gateway, as host:port")
    parser.add_argument("ports", type=int, nargs="+", help="the ports to flood to")
    parser.add_argument(
        "--ca", type=Path, required=True, help="the gateway's authority"
    )
    parser.add_argument("--token-file", type=Path)
    parser.add_argument("--cert", type=Path)
    parser.add_argument("--key", type=Path)
    args = parser.parse_args()
    logging.basicConfig(level=logging.INFO)

    async def ready(switch: fy.Switch) -> None:
        digest = fy.P4DigestEntry("station_t", max_list_size=1, ack_timeout_ns=10**9)
        await ensure(switch, [digest])
        switch.create_task(learn(switch))
        switch.create_task(flood(switch, args.ports))
        await asyncio.sleep(0)
        print("ready", flush=True)

    token = Bearer(args.token_file.read_text().strip()) if args.token_file else None
    credentials = fy.GRPCCredentialsTLS(
        cacert=args.ca, cert=args.cert, private_key=args.key, call_credentials=token
    )
    options = fy.SwitchOptions(channel_credentials=credentials, ready_handler=ready)
    fy.run(fy.Controller([fy.Switch("s1", args.address, options)]).run())


if __name__ == "__main__":
    main()
