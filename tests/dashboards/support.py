import html
import re

from fastapi.testclient import TestClient

from dashboards.server import create_app
from schemas.operation import ServerSettings, WorkspaceConfig
from warehouse.published import latest_plan

MARKUP = "</script><b id=made>=1+1</b>"
ODD_ASSET = "=A/3 <i id=made>&?#"


def client_of(workspace, **server):
    app = create_app(workspace, WorkspaceConfig(server=ServerSettings(**server)))
    return TestClient(app, base_url="http://localhost")


def approve(client, site, headers=None, **fields):
    plan = latest_plan(site)
    token = re.search(r'name="token" value="(.+?)"', client.get(f"/sites/{site.id}").text)
    form = {"order": plan.work_orders[0].id, "run_id": plan.run_id, "token": token and token[1]}
    form |= {"verdict": "approve", **fields}
    return client.post(f"/sites/{site.id}/decisions", data=form, headers=headers)


def every_page(client):
    """By address, all that links lead to from the fleet. Each must answer."""
    pages, waiting = {}, ["/"]
    while waiting:
        if (address := waiting.pop()) not in pages:
            reply = client.get(address)
            assert reply.status_code == 200, address
            pages[address] = reply.text if "html" in reply.headers["content-type"] else ""
            links = re.findall(r'href="(/[^"#]*)', pages[address])
            waiting += [html.unescape(link) for link in links if "day=" not in link]
    return pages
