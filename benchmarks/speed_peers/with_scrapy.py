"""A BFS with Scrapy or, given --redis, with scrapy-redis."""

from collections.abc import AsyncIterator, Iterator
from typing import Any

from scrapy import Request, Spider
from scrapy.crawler import AsyncCrawlerProcess
from scrapy.http import Response
from search import Search


class Bfs(Spider):
    name = "bfs"
    search: Search

    async def start(self) -> AsyncIterator[Request]:
        yield Request(self.search.start_url)

    def parse(self, response: Response) -> Iterator[Request]:
        # scrapy-redis needs its filter: that is the visited set which its workers share.
        alone = self.search.redis is None
        for url in self.search.visit(response.body):
            yield Request(url, dont_filter=alone)


def settings(search: Search) -> dict[str, Any]:
    tuned = {
        "CONCURRENT_REQUESTS": search.concurrency,
        "CONCURRENT_REQUESTS_PER_DOMAIN": search.concurrency,
        # By default it starts 100 tasks to read what each reply yields.
        "CONCURRENT_ITEMS": 1,
        "ASYNCIO_EVENT_LOOP": "uvloop.Loop",
        "DOWNLOAD_HANDLERS": {
            "http": "scrapy.core.downloader.handlers._aiohttp.AiohttpDownloadHandler"
        },
        "SCHEDULER_PRIORITY_QUEUE": "scrapy.pqueues.ScrapyPriorityQueue",
        "SCHEDULER_MEMORY_QUEUE": "scrapy.squeues.FifoMemoryQueue",
        "LOG_LEVEL": "ERROR",
        "WARN_ON_GENERATOR_RETURN_VALUE": False,
        # With these go robots.txt, proxies, redirects, cookies and the remote consoles.
        "DOWNLOADER_MIDDLEWARES_BASE": {},
        "SPIDER_MIDDLEWARES_BASE": {},
        "EXTENSIONS_BASE": {},
        "ROBOTSTXT_OBEY": False,
        "TELNETCONSOLE_ENABLED": False,
        "REMOTE_CONTROL_ENABLED": False,
    }
    if search.redis:
        tuned |= {
            "REDIS_URL": search.redis,
            "SCHEDULER": "scrapy_redis.scheduler.Scheduler",
            "SCHEDULER_QUEUE_CLASS": "scrapy_redis.queue.FifoQueue",
            "DUPEFILTER_CLASS": "scrapy_redis.dupefilter.RFPDupeFilter",
        }
    return tuned


if __name__ == "__main__":
    search = Search()
    process = AsyncCrawlerProcess(settings(search))
    process.crawl(Bfs, search=search)
    process.start()
    search.report()
