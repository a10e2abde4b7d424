"""A BFS with Crawlee's plain HTTP crawler and its queue in memory."""

import uvloop
from crawlee import ConcurrencySettings
from crawlee.crawlers import HttpCrawler, HttpCrawlingContext
from crawlee.http_clients import ImpitHttpClient
from crawlee.storage_clients import MemoryStorageClient
from search import Search


async def crawl(search: Search) -> None:
    async def visit(context: HttpCrawlingContext) -> None:
        if urls := search.visit(await context.http_response.read()):
            await context.add_requests(urls)

    crawler = HttpCrawler(
        request_handler=visit,
        storage_client=MemoryStorageClient(),
        http_client=ImpitHttpClient(
            browser=None, persist_cookies_per_session=False, follow_redirects=False
        ),
        # Left to itself it starts low, and holds back when the CPU is busy.
        concurrency_settings=ConcurrencySettings(
            min_concurrency=search.concurrency,
            desired_concurrency=search.concurrency,
            max_concurrency=search.concurrency,
        ),
        use_session_pool=False,
        retry_on_blocked=False,
        respect_robots_txt_file=False,
        configure_logging=False,
    )
    await crawler.run([search.start_url])


if __name__ == "__main__":
    search = Search()
    uvloop.run(crawl(search))
    search.report()
