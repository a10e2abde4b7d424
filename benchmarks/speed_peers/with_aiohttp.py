"""The bare loop: a BFS with aiohttp on uvloop. It neither retries nor stores anything."""

import asyncio

import aiohttp
import uvloop
from search import Search
from yarl import URL


async def crawl(search: Search) -> None:
    queue: asyncio.Queue[str] = asyncio.Queue()
    queue.put_nowait(search.start_url)

    async def keep_fetching(session: aiohttp.ClientSession) -> None:
        while True:
            async with session.get(URL(await queue.get(), encoded=True)) as response:
                body = await response.read()
            for url in search.visit(body):
                queue.put_nowait(url)
            queue.task_done()

    connector = aiohttp.TCPConnector(limit=search.concurrency)
    async with (
        aiohttp.ClientSession(connector=connector, cookie_jar=aiohttp.DummyCookieJar()) as session,
        asyncio.TaskGroup() as group,
    ):
        tasks = [group.create_task(keep_fetching(session)) for _ in range(search.concurrency)]
        await queue.join()
        for task in tasks:
            task.cancel()


if __name__ == "__main__":
    search = Search()
    uvloop.run(crawl(search))
    search.report()
